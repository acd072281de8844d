"""Aviation products about ash and tsunami."""
