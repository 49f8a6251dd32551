"""Files and disks: atomic writes, HDF5, text in any encoding, and arrays that stay on disk."""
