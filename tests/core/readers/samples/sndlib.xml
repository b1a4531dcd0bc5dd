<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="1"><coordinates><x>18.96</x><y>69.65</y></coordinates></node>
   <node id="2"><coordinates><x>14.4</x><y>67.28</y></coordinates></node>
   <node id="3"><coordinates><x>22.15</x><y>65.58</y></coordinates></node>
   <node id="4"><coordinates><x>20.26</x><y>63.83</y></coordinates></node>
  </nodes>
  <links>
   <link id="a">
    <source>1</source><target>2</target><routingCost>2</routingCost>
    <additionalModules><addModule><capacity>40</capacity></addModule></additionalModules>
    <preInstalledModule><capacity>1200.5</capacity><cost>11</cost></preInstalledModule>
   </link>
   <link id="b">
    <source>1</source><target>2</target><routingCost>3</routingCost>
    <preInstalledModule><capacity>300</capacity><cost>11</cost></preInstalledModule>
   </link>
   <link id="c">
    <source>2</source><target>4</target><routingCost>1</routingCost>
    <preInstalledModule><capacity>1000</capacity><cost>11</cost></preInstalledModule>
   </link>
   <link id="d">
    <source>1</source><target>3</target><routingCost>4</routingCost>
    <preInstalledModule><capacity>400</capacity><cost>11</cost></preInstalledModule>
   </link>
   <link id="e">
    <source>3</source><target>4</target><routingCost>1.5</routingCost>
    <preInstalledModule><capacity>2500</capacity><cost>11</cost></preInstalledModule>
   </link>
   <link id="f">
    <source>2</source><target>3</target><routingCost>1</routingCost>
    <preInstalledModule><capacity>250</capacity><cost>11</cost></preInstalledModule>
   </link>
  </links>
 </networkStructure>
 <demands>
  <demand id="far">
   <source>1</source><target>4</target>
   <routingUnit>2</routingUnit><demandValue> 900.0 </demandValue>
  </demand>
  <demand id="near">
   <source>2</source><target>3</target>
   <demandValue>75.25</demandValue><maxPathLength>3</maxPathLength>
  </demand>
 </demands>
</network>
