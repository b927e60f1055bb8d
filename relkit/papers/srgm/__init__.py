"""What the growth study needs beside `relkit.growth`."""
