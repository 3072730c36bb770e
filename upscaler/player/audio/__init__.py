"""Sound, from decoded samples to the device."""
