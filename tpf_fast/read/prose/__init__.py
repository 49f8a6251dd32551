"""The text in PDF, Word and RTF files. Helper processes import these modules, so they stay light."""
