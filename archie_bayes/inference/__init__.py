"""From core plugs and water-bearing logs to posteriors. Only `sampler` imports PyMC."""
