"""The advice of `race`: where to attack a peloton that chases."""
