name: napari-elastic-shapes
