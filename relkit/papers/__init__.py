"""What only one study needs: its scores, comparisons, findings and long plots."""
