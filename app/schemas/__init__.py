"""The request and result documents. Their names are the public interface."""
