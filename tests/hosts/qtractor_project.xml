<!DOCTYPE qtractorSession>
<session name="project">
 <properties>
  <directory>{folder}</directory>
  <sample-rate>48000</sample-rate>
  <tempo>120</tempo>
 </properties>
 <devices>
  <audio-engine>
   <audio-bus name="Master" mode="duplex">
    <channels>2</channels>
    <auto-connect>0</auto-connect>
   </audio-bus>
  </audio-engine>
  <midi-engine>
   <midi-bus name="Master" mode="duplex"/>
  </midi-engine>
 </devices>
 <tracks>
  <track name="Sound" type="audio">
   <properties>
    <input-bus>Master</input-bus>
    <output-bus>Master</output-bus>
   </properties>
   <clips>
    <clip name="sound">
     <properties>
      <start>0</start>
      <offset>0</offset>
      <length>{length}</length>
     </properties>
     <audio-clip>
      <filename>sound.wav</filename>
     </audio-clip>
    </clip>
   </clips>
   <plugins>
    <plugin type="CLAP">
     <filename>{plugin}</filename>
     <index>0</index>
     <label>Partialis</label>
     <activated>1</activated>
    </plugin>
   </plugins>
  </track>
 </tracks>
</session>
