<?xml version="1.0" encoding="UTF-8"?>
<simconf version="2022112801">
  <simulation>
    <title>bufsim test</title>
    <randomseed>1</randomseed>
    <motedelay_us>1000000</motedelay_us>
    <radiomedium>
      org.contikios.cooja.radiomediums.DirectedGraphMedium
      <edge><source>1</source><dest>org.contikios.cooja.radiomediums.DGRMDestinationRadio<radio>2</radio><ratio>0.8</ratio></dest></edge>
      <edge><source>2</source><dest>org.contikios.cooja.radiomediums.DGRMDestinationRadio<radio>1</radio><ratio>0.9</ratio></dest></edge>
      <edge><source>2</source><dest>org.contikios.cooja.radiomediums.DGRMDestinationRadio<radio>3</radio><ratio>0.95</ratio></dest></edge>
      <edge><source>2</source><dest>org.contikios.cooja.radiomediums.DGRMDestinationRadio<radio>4</radio><ratio>0.85</ratio></dest></edge>
      <edge><source>3</source><dest>org.contikios.cooja.radiomediums.DGRMDestinationRadio<radio>2</radio><ratio>0.7</ratio></dest></edge>
      <edge><source>4</source><dest>org.contikios.cooja.radiomediums.DGRMDestinationRadio<radio>2</radio><ratio>0.85</ratio></dest></edge>
      <edge><source>4</source><dest>org.contikios.cooja.radiomediums.DGRMDestinationRadio<radio>5</radio><ratio>0.6</ratio></dest></edge>
      <edge><source>5</source><dest>org.contikios.cooja.radiomediums.DGRMDestinationRadio<radio>4</radio><ratio>0.9</ratio></dest></edge>
    </radiomedium>
    <motetype>
      org.contikios.cooja.contikimote.ContikiMoteType
      <description>bufsim test</description>
      <source>[CONFIG_DIR]/bufsim-test.c</source>
      <commands>make -j$(CPUS) bufsim-test.cooja TARGET=cooja</commands>
      <moteinterface>org.contikios.cooja.interfaces.Position</moteinterface>
      <moteinterface>org.contikios.cooja.contikimote.interfaces.ContikiMoteID</moteinterface>
      <moteinterface>org.contikios.cooja.contikimote.interfaces.ContikiRS232</moteinterface>
      <moteinterface>org.contikios.cooja.contikimote.interfaces.ContikiRadio</moteinterface>
      <moteinterface>org.contikios.cooja.contikimote.interfaces.ContikiClock</moteinterface>
      <mote>
        <interface_config>org.contikios.cooja.interfaces.Position<pos x="0" y="0" /></interface_config>
        <interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>1</id></interface_config>
      </mote>
      <mote>
        <interface_config>org.contikios.cooja.interfaces.Position<pos x="0" y="1" /></interface_config>
        <interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>2</id></interface_config>
      </mote>
      <mote>
        <interface_config>org.contikios.cooja.interfaces.Position<pos x="0" y="2" /></interface_config>
        <interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>3</id></interface_config>
      </mote>
      <mote>
        <interface_config>org.contikios.cooja.interfaces.Position<pos x="1" y="0" /></interface_config>
        <interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>4</id></interface_config>
      </mote>
      <mote>
        <interface_config>org.contikios.cooja.interfaces.Position<pos x="1" y="1" /></interface_config>
        <interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>5</id></interface_config>
      </mote>
    </motetype>
    <motetype>
      org.contikios.cooja.contikimote.ContikiMoteType
      <description>no motes: a pause while Cooja adds the others</description>
      <source>[CONFIG_DIR]/bufsim-test.c</source>
      <commands>make -j$(CPUS) bufsim-test.cooja TARGET=cooja</commands>
      <moteinterface>org.contikios.cooja.interfaces.Position</moteinterface>
      <moteinterface>org.contikios.cooja.contikimote.interfaces.ContikiMoteID</moteinterface>
      <moteinterface>org.contikios.cooja.contikimote.interfaces.ContikiRS232</moteinterface>
      <moteinterface>org.contikios.cooja.contikimote.interfaces.ContikiRadio</moteinterface>
      <moteinterface>org.contikios.cooja.contikimote.interfaces.ContikiClock</moteinterface>
    </motetype>
  </simulation>
  <plugin>
    org.contikios.cooja.plugins.ScriptRunner
    <plugin_config>
      <script>TIMEOUT(40020000, log.testOK());
while (true) {
  log.log(time + " " + id + " " + msg + "\n");
  YIELD();
}</script>
      <active>true</active>
    </plugin_config>
  </plugin>
</simconf>
