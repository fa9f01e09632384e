"""From each well's logs to porosity, shale volume and Sw, calibrated to routine core."""
