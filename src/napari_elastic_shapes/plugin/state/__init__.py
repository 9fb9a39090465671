"""What the widgets share. It knows nothing of Qt or napari."""
