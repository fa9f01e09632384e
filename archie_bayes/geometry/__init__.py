"""Where the rock is: area, GRV, area-depth tables and depth maps, as one table of cells."""
