"""Units as documents and loggers write them."""
