"""This package's own files: models, classifiers and reports."""
