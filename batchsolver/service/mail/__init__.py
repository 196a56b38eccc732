"""Mail: who may get it, the lasting queue, and the way to the server."""
