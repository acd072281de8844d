"""The one publishing path, with the life cycle and the storage behind it."""
