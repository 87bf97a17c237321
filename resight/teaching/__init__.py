"""The lessons, served with their sliders or written as pages to read."""
