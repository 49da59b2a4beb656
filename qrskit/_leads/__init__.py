"""What each lead shows at each moment, and what follows: votes, the timing lead, offsets."""
