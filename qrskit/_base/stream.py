from qrskit._engine.stream import Stream as Stream
