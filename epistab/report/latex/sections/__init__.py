"""The sections of a document that the model alone determines."""
