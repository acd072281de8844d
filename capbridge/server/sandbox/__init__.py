"""A server that other people's tests steer."""
