"""Of this release. Files have a format version of their own, in `storage.hdf5`."""

RELEASE = "0.5.0"
