"""Which beats look alike: the window around each beat, clusters of like beats, their templates."""
