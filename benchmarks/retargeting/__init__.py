"""The contacts that retargeting keeps."""
