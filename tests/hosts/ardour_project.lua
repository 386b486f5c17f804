-- Usage: ardour7-lua ardour_project.lua new|sidechain|reopen FOLDER NAME CHANNELS [PARAMETER POSITION]...
-- `new` makes a project with Partialis on its one track, or with no channels the Player on a MIDI
-- track. `reopen` loads it, and `sidechain` also adds a track that only the sidechain hears. All
-- then set the parameters, each to a position from 0 to 1, and save.
local action, folder, name, channels = arg[1], arg[2], arg[3], tonumber(arg[4])

local order, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal

AudioEngine:set_backend("None (Dummy)", "", "")
if action == "new" then
  assert(create_session(folder, name, 48000), "no project")
  local function count(kind, number) return ARDOUR.ChanCount(ARDOUR.DataType(kind), number) end
  local tracks = channels > 0 and Session:new_audio_track(channels, 2, nil, 1, "Sound", order, mode, true)
    or Session:new_midi_track(
      count("midi", 1), count("audio", 2), false, ARDOUR.PluginInfo(), nil, nil, 1, "Sound", order, mode, true
    )
  local track, wanted = tracks:front(), channels > 0 and "Partialis" or "Partialis Player"
  local plugin = ARDOUR.LuaAPI.new_plugin(Session, wanted, ARDOUR.PluginType.VST3, "")
  assert(not plugin:isnil(), "Ardour did not find Partialis")
  assert(track:add_processor_by_index(plugin, 0, nil, true) == 0, "the track refused Partialis")
else
  assert(load_session(folder, name), "the project did not load")
end

local processor = Session:route_by_name("Sound"):nth_plugin(0)
local plugin = processor:to_insert():plugin(0)

if action == "sidechain" then
  local side = Session:new_audio_track(channels, channels, nil, 1, "Side", order, mode, true):front()
  local insert = processor:to_insert()
  assert(insert:has_sidechain() or Session:route_by_name("Sound"):add_sidechain(processor), "no sidechain")
  local pins, outputs = insert:sidechain_input(), side:output()
  -- Ardour connects a new track to the master bus a moment later.
  sleep(1)
  outputs:disconnect_all(nil)
  for pin = 0, pins:n_ports():n_audio() - 1 do
    local source = outputs:audio(math.min(pin, outputs:n_ports():n_audio() - 1))
    assert(pins:connect(pins:audio(pin), source:name(), nil) == 0, "the sidechain was not connected")
  end
end

local function index_of(label)
  for index = 0, plugin:parameter_count() - 1 do
    if plugin:parameter_label(index) == label then return index end
  end
  error("no parameter is named " .. label)
end

for at = 5, #arg, 2 do
  local index = index_of(arg[at])
  local _, found = plugin:get_parameter_descriptor(index, ARDOUR.ParameterDescriptor())
  local value = found[2].lower + tonumber(arg[at + 1]) * (found[2].upper - found[2].lower)
  assert(ARDOUR.LuaAPI.set_processor_param(processor, index, value), arg[at] .. " was not set")
end

-- Values reach a VST3 plugin with its next block.
sleep(1)
Session:save_state("", false, false, false, false, false)
close_session()
print("saved")
