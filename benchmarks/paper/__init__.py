"""The study of the MGCP-RD paper (arXiv 1901.11512), run again. See docs/paper.md."""
