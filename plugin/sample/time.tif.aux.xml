<PAMDataset>
  <PAMRasterBand band="1">
    <Description>Synthetic two-way time to top_upper (ms)</Description>
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">1638.5999755859</MDI>
      <MDI key="STATISTICS_MEAN">1591.7503837967</MDI>
      <MDI key="STATISTICS_MINIMUM">1515.0300292969</MDI>
      <MDI key="STATISTICS_STDDEV">26.112266306069</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
