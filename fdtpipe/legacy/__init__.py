"""Opens the pickles of releases 5616512 and c11f0ea, which held their objects' inner fields as they were.

`names` lists every name in those pickles, `importing` lets pickle find each of them, and `converters` turns the
fields of a public object into its plain state.
"""
