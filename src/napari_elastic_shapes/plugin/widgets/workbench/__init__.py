"""The workbench: the widgets of the whole job as the steps of one dock."""
