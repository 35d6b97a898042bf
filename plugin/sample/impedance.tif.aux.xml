<PAMDataset>
  <PAMRasterBand band="1">
    <Description>Synthetic acoustic impedance (m/s × g/cm³)</Description>
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">10216</MDI>
      <MDI key="STATISTICS_MEAN">8295.7072395832</MDI>
      <MDI key="STATISTICS_MINIMUM">5540</MDI>
      <MDI key="STATISTICS_STDDEV">844.78301126044</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
