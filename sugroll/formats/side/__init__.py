"""The files that go beside a stream: picks, parameters and KL bases."""
