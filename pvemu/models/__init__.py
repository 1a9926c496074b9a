"""I-V curves of solar panels, behind one interface."""
