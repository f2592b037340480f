"""Many files at once: find the inputs, plan the outputs, run the jobs, report."""
