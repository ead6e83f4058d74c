"""Read the files that system operators publish, as they publish them.

`importers` has a module or a package for each format that becomes cases. `importer` is the interface that they share,
`imported` is what they return, and `recognition` chooses one for uploaded files. The other modules read the files that
a settlement takes as they are: `esios`, `liquicomun` and `reganecu`, the last two by way of `listings`.
"""
