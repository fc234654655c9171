"""Systems that start afresh: means over one cycle, and the renewal equation for a given time."""
