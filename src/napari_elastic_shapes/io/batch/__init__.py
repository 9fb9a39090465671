"""Files and folders as one experiment, in which every file is accounted for."""
