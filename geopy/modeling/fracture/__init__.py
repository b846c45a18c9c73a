"""What the model of brittle fracture needs beside its equations."""
