"""All that knows of earlier releases' files and pickles. They are converted as they are read."""
