"""The file formats SEG-Y, Seismic Unix, SEG-2 and npz: headers and samples, whatever the data represent."""
