name: napari-elastic-shapes
display_name: Elastic Shapes
categories: [Annotation, Measurement, Visualization]
contributions:
  commands:
    - id: napari-elastic-shapes.workbench
      title: Workbench
      python_name: napari_elastic_shapes.plugin.widgets.workbench.workbench:Workbench
    - id: napari-elastic-shapes.gallery
      title: Gallery
      python_name: napari_elastic_shapes.plugin.widgets.gallery:Gallery
    - id: napari-elastic-shapes.experiment
      title: Experiment
      python_name: napari_elastic_shapes.plugin.widgets.experiment:Experiment
    - id: napari-elastic-shapes.extract
      title: Extract outlines
      python_name: napari_elastic_shapes.plugin.widgets.extract:ExtractOutlines
    - id: napari-elastic-shapes.align
      title: Align outlines
      python_name: napari_elastic_shapes.plugin.widgets.align:AlignOutlines
    - id: napari-elastic-shapes.matrix
      title: Distance matrix
      python_name: napari_elastic_shapes.plugin.widgets.matrix:DistanceMatrix
    - id: napari-elastic-shapes.pair
      title: Compare pair
      python_name: napari_elastic_shapes.plugin.widgets.pair:ComparePair
    - id: napari-elastic-shapes.curate
      title: Curate outlines
      python_name: napari_elastic_shapes.plugin.widgets.curate:CurateOutlines
    - id: napari-elastic-shapes.segmentations
      title: Compare segmentations
      python_name: napari_elastic_shapes.plugin.widgets.segmentations:CompareSegmentations
    - id: napari-elastic-shapes.measure
      title: Measure cells
      python_name: napari_elastic_shapes.plugin.widgets.measure:MeasureCells
    - id: napari-elastic-shapes.follow
      title: Follow cells
      python_name: napari_elastic_shapes.plugin.widgets.time.follow:FollowCells
    - id: napari-elastic-shapes.analysis
      title: Shape analysis
      python_name: napari_elastic_shapes.plugin.widgets.analysis:ShapeAnalysis
    - id: napari-elastic-shapes.classify
      title: Classify cells
      python_name: napari_elastic_shapes.plugin.widgets.classify:ClassifyCells
    - id: napari-elastic-shapes.read_study
      title: Resume a saved study
      python_name: napari_elastic_shapes.plugin.study_reader:study_reader
    - id: napari-elastic-shapes.read_outlines
      title: Read outlines
      python_name: napari_elastic_shapes.plugin.files:outline_reader
    - id: napari-elastic-shapes.write_outlines
      title: Write outlines
      python_name: napari_elastic_shapes.plugin.files:write_layers
    - id: napari-elastic-shapes.cells
      title: Open synthetic cells
      python_name: napari_elastic_shapes.plugin.samples:synthetic_cells
    - id: napari-elastic-shapes.nuclei
      title: Open real nuclei
      python_name: napari_elastic_shapes.plugin.samples:real_nuclei
    - id: napari-elastic-shapes.thresholded_nuclei
      title: Open thresholded nuclei
      python_name: napari_elastic_shapes.plugin.samples:thresholded_nuclei
    - id: napari-elastic-shapes.synthetic_experiment
      title: Open a synthetic experiment
      python_name: napari_elastic_shapes.plugin.samples:synthetic_experiment
    - id: napari-elastic-shapes.stained_cells
      title: Open synthetic stained cells
      python_name: napari_elastic_shapes.plugin.samples:stained_cells
    - id: napari-elastic-shapes.crawling_cells
      title: Open synthetic crawling cells
      python_name: napari_elastic_shapes.plugin.samples:crawling_cells
    - id: napari-elastic-shapes.curves
      title: Open synthetic curves
      python_name: napari_elastic_shapes.plugin.samples:paper_curves
    - id: napari-elastic-shapes.coins
      title: Open coins
      python_name: napari_elastic_shapes.plugin.samples:coins
  widgets:
    - command: napari-elastic-shapes.workbench
      display_name: Workbench
    - command: napari-elastic-shapes.experiment
      display_name: Experiment
    - command: napari-elastic-shapes.extract
      display_name: Extract outlines
    - command: napari-elastic-shapes.align
      display_name: Align outlines
    - command: napari-elastic-shapes.matrix
      display_name: Distance matrix
    - command: napari-elastic-shapes.pair
      display_name: Compare pair
    - command: napari-elastic-shapes.curate
      display_name: Curate outlines
    - command: napari-elastic-shapes.segmentations
      display_name: Compare segmentations
    - command: napari-elastic-shapes.measure
      display_name: Measure cells
    - command: napari-elastic-shapes.follow
      display_name: Follow cells
    - command: napari-elastic-shapes.analysis
      display_name: Shape analysis
    - command: napari-elastic-shapes.classify
      display_name: Classify cells
    - command: napari-elastic-shapes.gallery
      display_name: Gallery
  readers:
    - command: napari-elastic-shapes.read_study
      filename_patterns: ["*.elshapes"]
    - command: napari-elastic-shapes.read_outlines
      filename_patterns: ["*.roi", "*.zip", "*.geojson", "*.json", "*.csv", "*.tsv", "*.txt", "*.tps", "*.xml",
        "*.csv.gz", "*.tsv.gz", "*.txt.gz", "*.geojson.gz", "*.json.gz", "*.parquet", "*.geoparquet"]
  writers:
    - command: napari-elastic-shapes.write_outlines
      display_name: Outlines with features (ImageJ, QuPath or table)
      # Writers that name fewer types go first, so napari's own keeps .csv in any discovery order.
      layer_types: [shapes, "tracks?"]
      filename_extensions: [".zip", ".geojson", ".tsv", ".csv"]
  menus:
    napari/layers/annotate:
      - command: napari-elastic-shapes.curate
      - command: napari-elastic-shapes.classify
    napari/layers/measure:
      - command: napari-elastic-shapes.workbench
      - command: napari-elastic-shapes.experiment
      - command: napari-elastic-shapes.extract
      - command: napari-elastic-shapes.matrix
      - command: napari-elastic-shapes.pair
      - command: napari-elastic-shapes.segmentations
      - command: napari-elastic-shapes.follow
      - command: napari-elastic-shapes.analysis
    napari/layers/register:
      - command: napari-elastic-shapes.align
  sample_data:
    - key: nuclei
      display_name: Nuclei with true labels (real, 1 MB download)
      command: napari-elastic-shapes.nuclei
    - key: thresholded_nuclei
      display_name: Nuclei with a threshold's errors (real, 1 MB download)
      command: napari-elastic-shapes.thresholded_nuclei
    - key: synthetic_experiment
      display_name: Experiment with three paired repeats (synthetic)
      command: napari-elastic-shapes.synthetic_experiment
    - key: stained_cells
      display_name: Stained cells with nuclei and two channels (synthetic)
      command: napari-elastic-shapes.stained_cells
    - key: crawling_cells
      display_name: Crawling cells with actin at the edge (synthetic movie)
      command: napari-elastic-shapes.crawling_cells
    - key: cells
      display_name: Cells with segmentation errors (synthetic)
      command: napari-elastic-shapes.cells
    - key: curves
      display_name: The paper's five curves (synthetic)
      command: napari-elastic-shapes.curves
    - key: coins
      display_name: Coins (real photograph, segmented on load)
      command: napari-elastic-shapes.coins
