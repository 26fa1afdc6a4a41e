"""The waveform formats that ObsPy reads: miniSEED, SAC, Fairfield RG16 and others."""
