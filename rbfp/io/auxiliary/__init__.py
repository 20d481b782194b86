"""The files beside the vectors: tables of motions, outlines and taps, airfoils, STL files and mask images."""
