"""The coherent model: a monotone structure function, blended from several kinds of monotone model."""
