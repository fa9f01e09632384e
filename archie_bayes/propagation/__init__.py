"""From a posterior and a well's logs to saturation along depth and averages by zone."""
