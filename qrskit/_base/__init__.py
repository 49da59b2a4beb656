"""What all stages share: input checks, gap handling and the loop over recordings."""
