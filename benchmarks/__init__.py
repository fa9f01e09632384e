"""Calibration and speed. Run a module from the project's folder: python -m benchmarks.coverage"""
