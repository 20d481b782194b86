"""Reconstruction methods. They print nothing and know nothing of files or workflows."""
