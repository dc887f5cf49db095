"""SEG-Y, Seismic Unix, SEG-2 and npz as containers of headers and samples, whatever those stand for."""
