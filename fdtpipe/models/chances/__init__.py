"""The learner of one table of chances, from experts' rows and logged cases."""
